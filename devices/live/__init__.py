"""What every live source needs: reconnection, a true time line and a computer that stays awake."""
