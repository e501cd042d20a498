"""The child process of metis.py. It orders each graph that arrives, until its input is closed.

All numbers are 64-bit integers. A graph is the lengths of its two arrays, and then those arrays.
"""

import struct
import sys
from array import array

import pymetis


def main() -> None:
    source, target = sys.stdin.buffer, sys.stdout.buffer
    while header := source.read(16):
        start, neighbours = array("q"), array("q")
        for numbers, count in zip((start, neighbours), struct.unpack("2q", header), strict=True):
            numbers.fromfile(source, count)
        order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(start, neighbours))
        target.write(array("q", order))  # type: ignore[call-overload]  # pymetis has the wrong type
        target.flush()


if __name__ == "__main__":
    main()
