"""The live page, its routes and its metrics. Serving needs the `web` extra.

    with serve(8080) as page:
        watch(source, detector, sinks, observers=[page])
        page.linger()

The loop's thread publishes to a `board`; the server's thread reads only what is there.
It may import the core, history/, presentation/ and the runtime.
"""

from streamhoi.web.server import LivePage, serve

__all__ = ["LivePage", "serve"]
