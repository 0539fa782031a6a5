"""The track files that record.py imports."""

import json

NERF = {
    **{"fl_x": 500, "fl_y": 500, "cx": 320, "cy": 240, "w": 640, "h": 480},
    "frames": [
        {"file_path": name, "transform_matrix": [[0, -1, 0, x], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]}
        for name, x in (("images/a.png", 1), ("images/b.png", 4))
    ],
}
TRACKS = {
    "walk.txt": "1305031102.25 500001 5400002 3 0 0 0 1\n"
    "1305031102.5 500002 5400002 3 0 0.6 0 0.8\n"
    "1305031103.5 500002 5400004 3 0.8 0 0 0.6\n",
    "solve/cameras.txt": "1 PINHOLE 2800 2100 3000 3000 1400 1050\n",
    "solve/images.txt": "1 1 0 0 0 0 0 4 1 a.jpg\n\n2 0.8 0 0.6 0 1 0 4 1 b.jpg\n\n",
    "nerf.json": json.dumps(NERF),
}
