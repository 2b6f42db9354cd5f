"""Pickles of earlier releases look for the class here."""

from tnep.data.network import Network

__all__ = ["Network"]
