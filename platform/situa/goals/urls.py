from django.urls import re_path

from situa._rest import ID_PATTERN
from situa.goals._api import Adjustments, GoalProgress
from situa.goals._pages import goals

urlpatterns = [
    re_path(rf"^care/patients/(?P<patient>{ID_PATTERN})/goals/$", goals, name="goals"),
    re_path(rf"^api/v1/patients/(?P<patient>{ID_PATTERN})/goals/$", GoalProgress.as_view()),
    re_path(rf"^api/v1/prescriptions/(?P<prescription>{ID_PATTERN})/goals/$", Adjustments.as_view()),
]
