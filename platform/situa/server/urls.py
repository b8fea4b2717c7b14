from django.urls import path

from situa.server import _pages

urlpatterns = [
    path("connect/", _pages.connect, name="connect"),
    path("connect/situa.crt", _pages.authority, name="authority"),
]
