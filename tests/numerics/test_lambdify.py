import numpy as np
import pytest
from helpers import FOOD_CHAIN

import allee_sym as al

MODEL = al.models.weak_allee
COEXISTENCE = al.equilibria(MODEL).interior[0]


def test_arguments_broadcast_and_default_to_the_reference_values():
    K = np.array([2.0, 3.0, 4.0])
    np.testing.assert_allclose(al.lambdify(MODEL, COEXISTENCE.trace)(K=K), (K - 3) / (4 * K), atol=1e-16)
    assert al.lambdify(MODEL, COEXISTENCE.stable)({"K": K}).tolist() == [True, False, False]


def test_rates_matrices_and_points_keep_their_shape():
    np.testing.assert_allclose(al.lambdify(MODEL)(X=2, Y=1), [2 / 3 - 2, 1])
    assert al.lambdify(MODEL, COEXISTENCE.jacobian)(K=np.full((5, 3), 4)).shape == (5, 3, 2, 2)
    assert al.lambdify(MODEL, COEXISTENCE.point)(K=2) == {"X": 1, "Y": 0.25}


def test_eigenvalues_come_out_complex_where_they_are():
    found = al.lambdify(MODEL, COEXISTENCE.eigenvalues)()
    np.testing.assert_allclose(found, np.sort(np.linalg.eigvals([[1 / 16, -1], [3 / 8, 0]])))


def test_eigenvalues_with_no_closed_form_are_evaluated():
    model = al.Model.parse(FOOD_CHAIN)
    e = al.equilibria(model).interior[-1]
    expected = np.sort(np.linalg.eigvals(al.lambdify(model, al.jacobian(model))(al.lambdify(model, e.point)())))
    np.testing.assert_allclose(al.lambdify(model, e.eigenvalues)(), expected, rtol=1e-8)
    np.testing.assert_allclose([complex(each.xreplace(model.values)) for each in e.eigenvalues], expected, rtol=1e-8)


def test_a_missing_or_misspelt_argument_is_named():
    with pytest.raises(al.ModelError, match="no value for Y"):
        al.lambdify(MODEL)(X=1)
    with pytest.raises(al.ModelError, match='Did you mean "K"'):
        al.lambdify(MODEL)(X=1, Y=1, k=2)
