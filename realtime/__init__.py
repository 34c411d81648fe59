"""Secondary regulation energy: the kernel, the live service and replay."""
