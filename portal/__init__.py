# Named as text, because the portal never imports a program.
PROGRAM_PACKAGES = ("firming", "ers", "ffss", "oom_disputes")
