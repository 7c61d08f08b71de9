"""What people do about faulty data: corrections, estimates, swaps, faults and dial checks.

Each function is atomic, and is the same for the command line, the APIs and the portal.
"""
