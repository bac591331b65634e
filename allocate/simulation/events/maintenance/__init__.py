"""When work is called for, who does it, and with which parts."""
