"""Undoes glTF's meshopt compression, by Khronos's EXT_ and KHR_meshopt_compression specifications.

The libraries that do this are compiled, which the add-on cannot ship. Damaged data raises
ValueError or IndexError here, and `plain_gltf` turns those into a message.
"""
