import pytest


@pytest.fixture
def cemhub(cemhub):
    """With water meters W1 to W3 on the devices a1 to a3, which send litres in four bytes."""
    cemhub.write(
        "data/devices/litres.toml",
        """
        title = "A test meter"
        protocol = "sigfox"
        grammar = "volume::uint:32"
        meaning.volume.unit = "l"
        """,
    )
    cemhub.load(
        places="id,kind\nB,building\n",
        meters="""
            id,place,medium,unit,device,model
            W1,B,cold_water,l,sigfox:000000A1,litres
            W2,B,cold_water,l,sigfox:a2,litres
            W3,B,cold_water,l,SIGFOX:0a3,litres
        """,
    )
    return cemhub
