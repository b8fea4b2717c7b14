from django.urls import path

from situa.operating._metrics import metrics
from situa.operating._readiness import readyz

urlpatterns = [path("readyz", readyz), path("metrics", metrics)]
