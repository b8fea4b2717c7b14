from situa.care._pages import caseload

__all__ = ["caseload"]
