from django.urls import path

from situa.audit._api import AuditLog
from situa.audit._pages import log

urlpatterns = [path("app/audit/", log, name="audit"), path("api/v1/audit/", AuditLog.as_view())]
