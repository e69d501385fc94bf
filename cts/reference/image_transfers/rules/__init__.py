"""The valid-usage rules of image copies, blits and resolves, each written once for both forms."""
