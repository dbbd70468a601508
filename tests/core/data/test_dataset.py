from rankfill._core.data.dataset import tag_matrix


def test_the_tag_matrix_has_a_column_for_each_shared_tag():
    matrix = tag_matrix([("b", "a"), (), ("lone", "b"), ("a",)])
    assert matrix.toarray().tolist() == [[1, 1], [0, 0], [0, 1], [1, 0]]
    assert tag_matrix([(), ("lone",)]) is None
