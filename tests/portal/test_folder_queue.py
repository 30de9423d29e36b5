from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty

from kombu import Connection

from portal.folder_queue import Transport


def test_a_reader_beside_a_writer_gets_every_message_whole(tmp_path):
    options = dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(tmp_path))
    with Connection(transport=Transport, transport_options=options) as connection:
        channel, received = connection.channel(), []
        with ThreadPoolExecutor(1) as pool:
            writing = pool.submit(lambda: [channel._put("q", {"n": n}) for n in range(500)])
            while not writing.done() or channel._size("q"):
                with suppress(Empty):
                    received.append(channel._get("q")["n"])
    assert sorted(received) == list(range(500))
