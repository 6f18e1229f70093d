"""What comes out: edges, changes, evidence and the BJS score. It may import base/."""
