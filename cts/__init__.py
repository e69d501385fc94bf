"""Property-based conformance tests for Vulkan's clear, fill, update and copy commands."""
