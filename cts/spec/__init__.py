"""Facts from the Khronos registry: formats, enums and valid-usage IDs."""
