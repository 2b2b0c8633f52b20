"""Small files in other programs' formats. Every number is invented."""

# Two areas and two seasons, assessed to 2021 and projected to 2022.
REPORT = """\
#V3.30.22.1;_safe;_compile_date:_Jan 30 2024
Convergence_Level: 2e-05 is_final_gradient

Y DERIVED_QUANTITIES report:6
Y TIME_SERIES report:16
Y INDEX_1 report:21 summary
Y INDEX_2 report:22 annual
Y NUMBERS_AT_AGE report:35
N SELEX_database report:53

DEFINITIONS report:1
End_year: 2021
Retro_year: 2021

LIKELIHOOD report:2 123.4
Component logL*Lambda Lambda
TOTAL 123.4 NA

PARAMETERS report:5
Num Label Value Active_Cnt Phase Min Max Init Used Status Parm_StDev Gradient
1 NatM 0.2 _ -3 0.05 0.4 0.2 0.2 NA _ _
2 SR_LN(R0) 9.1 1 1 3 31 9 9 OK 0.05 1e-06

DERIVED_QUANTITIES report:6
SPR_report_basis:  1-SPR
F_report_basis: _abs_F;_with_F=Z-M;_for_ages_3_8
B_ratio_denominator:  40%*Virgin_Biomass
Label Value  StdDev (Val-1.0)/Stddev  CumNorm
SSB_Virgin 5000 400
SSB_2020 3000 300
SSB_2021 2000 100
SSB_2022 2100 0
Recr_2021 800 500
F_2021 0.3 0.03 -23 0
F_2022 0.2 0.02
Bratio_2021 1 0.1
SSB_MSY 1500 90
annF_MSY 0.25 0.01
Dead_Catch_MSY 450 20
ForeCatch_2022 40 4
INDEX_2021 7.5 0.1

TIME_SERIES report:16  BioSmry_age:_1
Area Yr Era Seas Bio_all Bio_smry SpawnBio Recruit_0 sel(B):_1 dead(B):_1 sel(B):_2 dead(B):_2
1 2019 VIRG 1 9000 8000 5000 900 0 0 0 0
1 2021 TIME 1 4000 3900 1200 400 110 100 0 0
1 2021 TIME 2 3800 3700 _ 0 60 50 0 0
1 2022 FORE 1 4100 4000 1300 400 11 10 0 0
1 2022 FORE 2 4000 3900 _ 0 11 10 0 0
2 2021 TIME 1 3000 2900 800 400 0 0 25 20
2 2021 TIME 2 2900 2800 _ 0 0 0 6 5
2 2022 FORE 1 3100 3000 800 400 0 0 11 10
2 2022 FORE 2 3000 2900 _ 0 0 0 11 10

INDEX_2 report:22 annual
Fleet Fleet_name Area Yr Seas Month Obs Exp SE Use
3 Trawl 1 2019 1 7 1 900 1 -1
3 Trawl 1 2020 1 7 1000 950 0.5 1
3 Trawl 1 2021 1 7 800 820 0.5 1
4 Dive 1 2021 1 3 50 48 4 1
4 Dive 1 2021 2 9 40 41 4 1
5 Effort 1 2021 1 7 12 11 0.1 1

INDEX_1 report:21 summary
Fleet Q Num=0/Bio=1 Err_type N
3 0.2 1 0 3
4 0.1 0 -1 2
5 0.1 2 0 1

NUMBERS_AT_AGE report:35
Area Yr 0 1 2
1 2021 400 300 200
"""

SUMMARY = """\
#V3.30.22.1;_safe;_compile_date:_Jan 30 2024
#_LIKELIHOOD
Label logL*Lambda
TOTAL_LogL 123.4
#_PARAMETERS
#label value se active? range
NatM 0.2 0 Fix 0.001
SR_BH_steep 0.999 0.01 Act 0.9999
#_Derived_Quantities
SSB_2021 2000 100
SSB_2022 2100 150
#_F Basis= (F)/(Fmsy);_with_F=Exploit(bio)
F_2021 1.2 0.1
#_Depletion Basis=  100%*B_MSY
Bratio_2021 1.33 0.1
annF_MSY 0.25 0.01
ForeCatch_2022 40 4
#_Biomass
TotBio_2021 7000 0.0
TotBio_2022 7200 0.0
TotCatch_2021 175 0.0
TotCatch_2022 40 0.0
"""

SAG = """\
fishstock,AssessmentYear,AssessmentKey,Purpose,Year,low_SSB,SSB,high_SSB,F,catches,Fage,units,\
stockSizeDescription,stockSizeUnits,fishingPressureDescription,fishingPressureUnits
cod.x,2020,1,Advice,2018,800,1000,1300,0.4,300,2-4,tonnes,SSB,tonnes,F,Year-1
cod.x,2020,1,Advice,2019,900,1200,1500,0.3,280,2-4,tonnes,SSB,tonnes,F,Year-1
cod.x,2020,1,Advice,2020,950,1400,1900,0.25,NA,2-4,tonnes,SSB,tonnes,F,Year-1
cod.x,2020,1,Advice,2021,NA,1500,NA,NA,NA,2-4,tonnes,SSB,tonnes,F,Year-1
cod.x,2020,2,InitAdvice,2019,NA,9999,NA,NA,NA,2-4,tonnes,SSB,tonnes,F,Year-1
ray.x,2020,3,Advice,2018,NA,NA,NA,NA,NA,NA,tonnes,Biomass index,Kilograms per hour,F,NA
ray.x,2020,3,Advice,2019,NA,2.5,NA,NA,40,NA,tonnes,Biomass index,Kilograms per hour,F,NA
"""

REFERENCE_POINTS = """\
StockKeyLabel,AssessmentYear,AssessmentKey,FMSY,Blim,MSYBtrigger,ConfidenceIntervalDefinition
cod.x,2020,1,0.35,700,980,90%
ray.x,2020,3,,,,NA
"""
