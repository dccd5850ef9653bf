from services import serve  # noqa: F401
