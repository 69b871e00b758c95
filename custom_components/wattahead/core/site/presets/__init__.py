"""Kinds that ask what their owner knows, and become scenario devices."""
