"""What the command line, study files and Python use where a user gives nothing."""

SNR_DB = "0:10:30"
FRONTHAUL = "2,4,6"
LENGTH = 4096
FRAMES = 128
