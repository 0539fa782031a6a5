"""The tools in the toolbar: one picks a hinge and drags a dial about it, and two seat a part by clicks."""
