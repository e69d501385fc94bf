"""The Vulkan adapter. Importing its modules loads Vulkan, so only the child process does."""
