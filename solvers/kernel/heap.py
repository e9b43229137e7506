"""A binary min-heap of integers in ``heap[1 : size + 1]``. The caller keeps count of the size."""

from .jit import Array, inlined


@inlined
def push(heap: Array, size: int, key: int) -> None:
    place = size + 1
    while place > 1 and heap[place >> 1] > key:
        heap[place] = heap[place >> 1]
        place >>= 1
    heap[place] = key


@inlined
def pop(heap: Array, size: int) -> int:
    least, last = heap[1], heap[size]
    place, child = 1, 2
    while child < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child
    heap[place] = last
    return int(least)
