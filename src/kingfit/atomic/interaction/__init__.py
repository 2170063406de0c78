"""What acts between two electrons: the Coulomb and Breit interactions, and nuclear recoil."""
