from django.urls import path

from situa.reference._pages import docs

urlpatterns = [path("api/docs/", docs, name="api-docs")]
