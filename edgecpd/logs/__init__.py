"""Log files to blocks of samples and captured messages. Knows nothing of detectors."""

from edgecpd.logs.batches import Acted, Batch, Block, Message, Outage, Tick
from edgecpd.logs.formats import read_log
from edgecpd.logs.options import ReadOptions

__all__ = ["Acted", "Batch", "Block", "Message", "Outage", "ReadOptions", "Tick", "read_log"]
