import pytest


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("NAME : four", "NAME : vier", True),
        ("5 7\n", "5 6\n", False),
        ("5 -3 -4", "5 -3 -5", False),
        ("EUC_2D", "MAN_2D", False),
        ("CAPACITY : 10", "CAPACITY : 11", False),
        ("CAPACITY : 10", "CAPACITY : 10\nVEHICLES : 3", False),
        ("CAPACITY : 10", "CAPACITY : 10\nDISTANCE : 99", False),
        ("CAPACITY : 10", "CAPACITY : 10\nSERVICE_TIME : 1", False),
    ],
)
def test_all_that_a_solver_sees_counts(cvrp, file, four, four_text, old, new, same):
    other = cvrp().read_instance(file("other.vrp", four_text.replace(old, new)))
    assert (cvrp().fingerprint(other) == cvrp().fingerprint(four)) is same


def test_only_the_used_part_of_a_distance_table_counts(cvrp, file):
    def fingerprint(matrix):
        problem = cvrp(capacity=9, distances=file("roads.csv", matrix))
        return problem.fingerprint(
            problem.read_instance(file("shops.csv", "id,demand\ndepot,\na,1\n"))
        )

    first = fingerprint(",depot,a\ndepot,0,2\na,3,0\n")
    assert fingerprint(",new,depot,a\nnew,0,7,8\ndepot,7,0,2\na,8,3,0\n") == first
    assert fingerprint(",depot,a\ndepot,0,3\na,2,0\n") != first
