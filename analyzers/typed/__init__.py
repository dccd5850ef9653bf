"""What did someone mean who typed math as on a calculator?"""
