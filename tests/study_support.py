"""Internal objects from the keywords of ``tnep.shed`` and ``tnep.plan``."""

from tnep.data.settings import Settings
from tnep.parallel.workers import Workers
from tnep.planning.problem import Problem
from tnep.study.states import States


def states_of(net, *, workers=None, scheduler=None, executor=None, **options):
    return States(net, Settings(**options), Workers(workers, scheduler, executor))


def problem_of(net, **options):
    return Problem(states_of(net, **options))
