"""What may overtake what on the way to the disk."""

from contextlib import closing

from support.builders import wait_for
from twoway.journal.folder import DataFolder


def test_a_fill_does_not_wait_for_a_long_sheets_rows_and_an_ordinary_commit_does(tmp_path):
    with closing(DataFolder(tmp_path)) as folder, closing(folder.start_run()) as journal:
        seen = []

        def note():
            seen.append((len(list(folder.reader.values("rows", int))), folder.reader.state("next", int, 0)))

        for number in range(10_000):
            journal.put("rows", str(number), number)
        journal.commit(note)
        journal.put("state", "next", 7)
        journal.commit(note, ahead=True)
        journal.start()
        assert journal.commit_and_wait(30)
        assert seen == [(2000, 7), (10_000, 7)]


def test_rows_that_keep_changing_reach_the_disk_with_no_commit_and_never_after_a_later_posting(tmp_path):
    with closing(DataFolder(tmp_path)) as folder, closing(folder.start_run()) as journal:

        def put_rows(value):
            for number in range(1000):
                journal.put("rows", str(number), value)

        journal.start()
        for value in (1, 2):
            put_rows(value)
            wait_for(lambda value=value: list(folder.reader.values("rows", int)) == [value] * 1000)
        put_rows(3)
        journal.put("postings", "A", 3)
        wait_for(lambda: list(folder.reader.values("postings", int)))
        assert set(folder.reader.values("rows", int)) == {3}
