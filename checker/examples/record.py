"""Records threads that share Python's queue.Queue, as JSON Lines on standard output."""

import json
import queue
import threading
import time

Row = tuple[str, int | None, int, int]

THREADS, OPERATIONS = 4, 1000
shared: queue.Queue[int | None] = queue.Queue()
start = threading.Barrier(THREADS)


def work(thread: int, rows: list[Row]) -> None:
    start.wait()
    for step in range(OPERATIONS):
        is_push = step % 3 < 1 + thread % 2
        value: int | None = thread * OPERATIONS + step  # No two alike.
        call = time.perf_counter_ns()
        if is_push:
            shared.put(value)
        else:
            try:
                value = shared.get_nowait()
            except queue.Empty:
                value = None
        returned = time.perf_counter_ns()
        rows.append(("push" if is_push else "pop", value, call, returned))


logs: list[list[Row]] = [[] for _ in range(THREADS)]
workers = [threading.Thread(target=work, args=log) for log in enumerate(logs)]
for worker in workers:
    worker.start()
for worker in workers:
    worker.join()

print(json.dumps({"type": "queue"}))
for thread, rows in enumerate(logs):
    for op, value, call, returned in rows:
        row = {"thread": thread, "op": op, "value": value}
        print(json.dumps(row | {"call": call, "return": returned}))
