"""XPPAUT files written for these tests, against the real xppaut where it is installed."""

import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp
from helpers import CATALOGUE, EVERY_STATEMENT, by_name

import allee_sym as al

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="needs xppaut")
OPTIONS = "@ total=8, dt=0.05, meth=83dp, tol=1e-10, atol=1e-12, bound=1e9\ndone\nthis is never read\n"
FILES = {
    "keywords": "# prey\ndPrey/dt=R*prey*(1-PREY/k)-a*prey*y\ny'=y*(prey-1)\np r=1 k=4,a=.5\ni prey=2\ny(0)=1\n",
    "functions": "f(u,v)=u/(v+u)\nloss=f(x,2)*\\\n heav(t-1)\n!b=2*a\nnumber a=0.3\nx'=b-loss\naux P.E.=x^2\n",
    "order": "x'=1+2<4\ny'=2^3^2/100-y\nz'=if(t>1&t<2|t>5)then(-1)else(max(z,1)/4)\n",
    "arrays": "u0'=1-u0\nu[1..3]'=u[j-1]-[j]*u[j]\nw'=u[3]\n",
    "events": "x'=-x/4\ny'=0\ninit x=1\nglobal 1 t-2.51 {x=x+1;y=x}\n",
}


@pytest.fixture
def ode(tmp_path):
    def write(text):
        (tmp_path / "m.ode").write_text(text)
        return tmp_path / "m.ode"

    return write


def assert_runs_as_in_xppaut(model, path):
    subprocess.run(["xppaut", path.name, "-silent"], cwd=path.parent, capture_output=True, check=True, timeout=60)
    theirs = np.loadtxt(path.parent / "output.dat")[[0, 13, 77, 155]]
    run = al.simulate(model, t=theirs[:, 0])
    ours = np.transpose([run[each] for each in (*model.states, *model.auxiliary)])
    assert ours == pytest.approx(theirs[:, 1:], rel=1e-4, abs=1e-5)


@needs_xppaut
@pytest.mark.parametrize("name", FILES)
def test_a_file_is_read_as_xppaut_reads_it(ode, name):
    path = ode(FILES[name] + OPTIONS)
    assert_runs_as_in_xppaut(al.Model.load(path), path)


@needs_xppaut
@pytest.mark.parametrize("model", [*CATALOGUE[::4], EVERY_STATEMENT], ids=by_name)
def test_a_saved_file_runs_alike_in_xppaut(model, tmp_path):
    assert_runs_as_in_xppaut(model, model.save(tmp_path / "m.ode"))


@pytest.mark.parametrize("ending", ["ode", "model"])
@pytest.mark.parametrize("model", [*CATALOGUE[::2], EVERY_STATEMENT], ids=by_name)
def test_a_saved_file_reads_back_as_the_same_model(model, ending, tmp_path):
    assert al.Model.load(model.save(tmp_path / f"m.{ending}")) == model


def test_names_keep_the_spelling_of_their_declaration(ode):
    model = al.Model.load(ode(FILES["keywords"]))
    prey, y, a, k, r = sp.symbols("Prey y a k r")
    assert model.states == (prey, y)
    assert model.rhs == (r * prey * (1 - prey / k) - a * prey * y, y * (prey - 1))
    assert model.real_states == ()


def test_a_state_that_can_go_negative_is_real(ode):
    assert [x.name for x in al.Model.load(ode("x'=-y\ny'=x\nz'=x^2-z\nx(0)=1")).real_states] == ["x", "y"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x'=-delay(x,1)", "line 1: delays"),
        ("wiener w\nx'=w", "Wiener"),
        ("x(t+1)=2*x", "difference equations"),
        ("x'=-x\n@ meth=discrete", "line 2: difference equations"),
        ("u(t)=1+int{exp(-t)#u}", "integral equations"),
        ("x'=-x\nglobal 1 x-1 {x=0}", "line 2: this event depends on x"),
        ("#include other.ode\nx'=1", "not followed"),
        ("x'=__import__(x)", "not defined"),
        ("par a=1,A=2\nx'=a", "taken already"),
        ("x[1..999999]'=-x[j]", "longer than"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(ode, text, message):
    with pytest.raises(al.ParseError, match=message):
        al.Model.load(ode(text))
