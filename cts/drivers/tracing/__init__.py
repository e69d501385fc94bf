"""Writes down what the adapter does for a case, without creating a VkDevice.

Only questions about the physical device reach the driver, so a case that crashes, hangs or breaks a
rule is traced like any other. `events` is plain data; the rest runs in the driver's process.
"""
