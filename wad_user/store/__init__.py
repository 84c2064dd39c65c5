"""What the messages say now: the receiver's memory, and the rules by which its contents expire."""

from wad_user.store.message_store import MessageStore

__all__ = ["MessageStore"]
