"""What every source is made of: batches, the options of reading, and sorting by time.

It may import the core.
"""

from streamhoi.sources.base.source import BadRecord, Batch, Column, OnBadRecord, Source, Times

__all__ = ["BadRecord", "Batch", "Column", "OnBadRecord", "Source", "Times"]
