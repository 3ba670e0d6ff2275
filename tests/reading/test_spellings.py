"""A long table's jobs and machines, when one is written in two ways."""

import pytest

TABLE = "job,machine,time\nAb,Säge,3\nAb,Drill,4\n{},{},5\nCd,Drill,1\n"


def test_two_encodings_of_a_letter_are_one_name(read):
    assert read(TABLE.format("Cd", "Sa\u0308ge")).times.tolist() == [[3, 4], [5, 1]]


@pytest.mark.parametrize("options", [{}, {"blanks": "skip"}])
@pytest.mark.parametrize(
    ("job", "machine", "cause"),
    [
        ("Cd", "säge", "'Säge' and 'säge' look like one machine"),
        ("Cd", "Säge.", "'Säge' and 'Säge.' look like one machine"),
        ("Cd", "\uff33äge", "look like one machine"),
        ("CD", "Säge", "'CD' and 'Cd' look like one job"),
    ],
)
def test_a_second_spelling_is_no_skipped_machine(read, job, machine, cause, options):
    with pytest.raises(ValueError, match=cause):
        read(TABLE.format(job, machine), **options)


def test_like_names_differ_if_one_job_visits_both(read):
    instance = read("job,machine,time\nA,x,3\nA,X,4\nB,X,5\n", blanks="skip")
    assert instance.times.tolist() == [[3, 4], [0, 5]]
