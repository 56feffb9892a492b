from tests.dispatch.conftest import desk  # noqa: F401
