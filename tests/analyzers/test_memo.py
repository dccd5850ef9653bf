from mathbridge.analyzers.memo import Memo, lazy


def test_a_memo_calls_once_and_stays_within_its_limit():
    calls = []
    squares = Memo(lambda number: calls.append(number) or number * number, limit=3)
    assert [squares[number] for number in (2, 3, 2, 3)] == [4, 9, 4, 9] and calls == [2, 3]
    assert [squares[number] for number in range(20)] == [number * number for number in range(20)]
    assert len(squares) <= 3


def test_a_lazy_value_is_worked_out_once_for_each_instance():
    class Box:
        @lazy
        def items(self):
            return []

    one, other = Box(), Box()
    assert one.items is one.items and one.items is not other.items
