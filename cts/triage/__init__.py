"""From a failing case to a bug report: replay, reduce and export."""
