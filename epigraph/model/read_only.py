"""Values that cannot be changed after the fact."""

import copy
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from epigraph.model.scipy_laws import is_builtin_scipy_law, is_law


class ReadOnlyDict(dict[Any, Any]):
    """A dict that refuses changes. Unlike a mapping proxy, it pickles and goes into JSON."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("This dict belongs to a model or a result; change a copy, made by dict().")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> Any:
        return ReadOnlyDict, (dict(self),)


def read_only(value: Any) -> Any:
    """A value in a form that cannot be changed.

    Arrays and sparse matrices are locked in place, so they must not be the caller's own. Dicts and
    SciPy laws are copied.
    """
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, tuple):
        # A tuple holds things of one kind, and there may be millions of labels in it.
        if value and (isinstance(value[0], np.ndarray) or is_law(value[0])):
            items = map(read_only, value)
            return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    elif type(value) is dict:
        return ReadOnlyDict(value)
    elif isinstance(value, sparse.csr_array):
        value.sum_duplicates()  # or SciPy would later try that in place
        read_only((value.data, value.indices, value.indptr))
    elif is_law(value) and hasattr(value, "dist") and not isinstance(value, _ReadOnlyLaw):
        return _read_only_copy(value)
    return value


class _ReadOnlyLaw:
    """Mixed into the class of a frozen SciPy law, whose parameters can otherwise be set."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "random_state":  # which is no parameter
            self.__delattr__(name)  # raises
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError("This distribution belongs to a model or a result; make a new one.")

    def __reduce__(self) -> Any:
        # Pickle cannot find a class made on the fly, so it gets SciPy's own, to lock on loading.
        _, scipy_class = type(self).__bases__
        plain: Any = object.__new__(scipy_class)
        vars(plain).update(vars(self))
        return read_only, (plain,)


@cache
def _read_only_class(kind: type) -> type:
    return type(kind.__name__, (_ReadOnlyLaw, kind), {})


def _read_only_copy(law: Any) -> Any:
    """A frozen law that shares nothing with the caller's but the random state."""

    def own(value: Any) -> Any:
        return read_only(np.array(value)) if np.ndim(value) else copy.copy(value)

    args = tuple(map(own, law.args))
    kwds = ReadOnlyDict({name: own(value) for name, value in law.kwds.items()})
    if is_builtin_scipy_law(
        law
    ):  # a copy or a pickle of poisson_binom is broken until it is frozen anew
        family = law.dist(*args, **kwds).dist
    else:
        family = copy.deepcopy(law.dist, {id(law.random_state): law.random_state})
        for array in (x for x in vars(family).values() if isinstance(x, np.ndarray)):
            read_only(array)
    kind: type = type(law)
    duplicate: Any = object.__new__(_read_only_class(kind))
    vars(duplicate).update(vars(law), args=args, kwds=kwds, dist=family)
    return duplicate


def _returning_read_only(compute: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda self: read_only(compute(self))


class ReadOnly:
    """Base of objects whose attributes, cached ones included, are set once and are `read_only`."""

    def __init_subclass__(cls) -> None:
        # A cached property stores its value without `__setattr__`, so it must lock that itself.
        for name, member in vars(cls).items():
            if isinstance(member, cached_property) and not name.startswith("_"):
                member.func = _returning_read_only(member.func)  # type: ignore[misc]

    def __setattr__(self, name: str, value: Any) -> None:
        is_property = hasattr(getattr(type(self), name, None), "__get__")
        if name in self.__dict__ or is_property:
            self.__delattr__(name)  # raises
        self.__dict__[name] = read_only(value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: read_only(value) for name, value in state.items()})
