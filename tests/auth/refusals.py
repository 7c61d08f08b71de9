import pytest

from hub import HubError


def refusal(work, *arguments, **options):
    with pytest.raises(HubError) as caught:
        work(*arguments, **options)
    return str(caught.value)
