from .queue import Queue as Queue
from .recurrence.balk_series import balk_series as balk_series
from .recurrence.coefficient import coefficient as coefficient
from .recurrence.recurrence_times import recurrence_times as recurrence_times
from .recurrence.recurrence_times import triangular_system as triangular_system
from .recurrence.toeplitz_inverse import toeplitz_inverse as toeplitz_inverse
from .work.work import Work as Work
