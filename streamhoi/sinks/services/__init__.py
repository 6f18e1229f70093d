"""The services that Apprise reaches. It may import core/, presentation/ and delivery/."""
