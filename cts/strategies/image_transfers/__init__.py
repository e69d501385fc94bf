"""The strategies of image copies, blits and resolves."""
