"""The short form: a program that fits in a ticket."""
