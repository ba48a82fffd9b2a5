"""CYME's names for what is read. Case, spaces and punctuation do not count in any of them.

A record's kind and its columns have the names of the ASCII export. Those of other versions and of ``.sxst``
follow each name.
"""

from gridrisk.inputs.text import squeezed

LINES = ("OverheadLine", "OverheadLineUnbalanced", "OverheadByPhase", "UndergroundLine", "LineConfiguration")
TWO_WINDING = ("Transformer", "AutoTransformer", "TransformerByPhase")
THREE_WINDING = ("ThreeWindingTransformer", "ThreeWindingAutoTransformer")
IN_SERIES = (*TWO_WINDING, *THREE_WINDING, "Regulator", "SeriesReactor", "SeriesCapacitor")
SWITCHES = ("Switch", "Fuse", "Recloser", "Breaker", "LVCB", "Sectionalizer", "NetworkProtector")
MACHINES = ("SynchronousGenerator", "InductionGenerator")
INVERTERS = ("ElectronicConverterGenerator", "Photovoltaic", "BESS", "WECS", "MicroTurbine", "SOFC")
SHUNTS = ("Load", "ShuntCapacitor", "ShuntReactor", "GroundingTransformer", *MACHINES, *INVERTERS)
DEVICES = (*LINES, *IN_SERIES, *SWITCHES, *SHUNTS)

_CATALOGUES = """
    Line=OverheadLine LineUnbalanced=OverheadLineUnbalanced Cable=ConcentricNeutralCable Conductor
    Spacing=SpacingTableForLine=OverheadSpacingOfConductor Substation SeriesReactor=SerieReactor
"""
_OTHER_BLOCKS = """
    Node Section HeadNodes Source SourceEquivalent Load=Loads CustomerLoads CustomerClass LineConfiguration
    LoadModelInformation DGGenerationModel Converter
"""
_OTHER_DEVICE_NAMES = "UndergroundLine=Underground SeriesReactor=SerieReactor SeriesCapacitor=SerieCapacitor"

_COLUMNS = """
    SectionID FromNodeID ToNodeID TertiaryNodeID NetworkID=OwnerID NetworkType HeadNodeID Name
    NodeID=SourceNodeID
    CoordX=Point/X CoordY=Point/Y CoordX1=BusDisplay/X1 CoordY1=BusDisplay/Y1 CoordX2=BusDisplay/X2
    CoordY2=BusDisplay/Y2 DeviceNumber=EqNumber Location ConnectionStatus Phase=LoadPhase=EqPhase
    EqID=ID=DeviceID=EquipmentID=LineCableID=LineID=CableID=ShuntCapacitorID=ShuntReactorID=SourceID
    Conn=Connection=ConnectionConfiguration=TransformerConnection=Configuration=SubstationConfiguration
    Type=TransfoType Model Frequency
    Amps=NominalRating=RatedCurrent=NominalRating_Amps=AmpsA=NominalRatingA=AmpsB=NominalRatingB=AmpsC=NominalRatingC

    KVLL=Voltage=NominalKVLL=RatedKVLL DesiredVoltage=KVLLdesired=DesiredKVLL ImpedanceUnit BaseMVA
    OperatingVoltageA=OperatingVoltage1 OperatingVoltageB=OperatingVoltage2 EquivalentSourceConfiguration
    OperatingVoltageC=OperatingVoltage3 UseSecondLevelImpedance
    R1=PositiveSequenceResistance=FirstLevelR1 X1=PositiveSequenceReactance=FirstLevelX1
    R2=NegativeSequenceResistance=FirstLevelR2 X2=NegativeSequenceReactance=FirstLevelX2
    R0=ZeroSequenceResistance=FirstLevelR0 X0=ZeroSequenceReactance=FirstLevelX0
    SecondLevelR1 SecondLevelX1 SecondLevelR2 SecondLevelX2 SecondLevelR0 SecondLevelX0

    Length Overhead NumberOfCableInParallel EarthResistivity ConductorPosition Reactance=ReactanceOhms
    B1=PositiveSequenceShuntSusceptance B0=ZeroSequenceShuntSusceptance
    Ra=SelfResistanceA Rb=SelfResistanceB Rc=SelfResistanceC Xa=SelfReactanceA Xb=SelfReactanceB
    Xc=SelfReactanceC Ba=ShuntSusceptanceA Bb=ShuntSusceptanceB Bc=ShuntSusceptanceC
    MutualResistanceAB MutualResistanceBC MutualResistanceCA MutualReactanceAB MutualReactanceBC
    MutualReactanceCA MutualShuntSusceptanceAB MutualShuntSusceptanceBC MutualShuntSusceptanceCA
    PhaseCondID=PhaseConductorID CondID_A=PhaseConductorIDA CondID_B=PhaseConductorIDB
    CondID_C=PhaseConductorIDC CondID_N2=NeutralConductorID2 SpacingID=ConductorSpacingID
    CondID_N1=CondID_N=NeutralCondID=NeutralConductorID=NeutralConductorID1
    Diameter=OutsideDiameter GMR R25=FirstResistance=ResistanceAC1
    GMDPh-Ph=GMDPhaseToPhase GMDPh-N=GMDPhaseToNeutral AvgPhCondHeight=AveragePhaseConductorHeight
    PosOfCond1_X=PositionOfConductor1_C1/X PosOfCond1_Y=PositionOfConductor1_C1/Y
    PosOfCond2_X=PositionOfConductor2_C1/X PosOfCond2_Y=PositionOfConductor2_C1/Y
    PosOfCond3_X=PositionOfConductor3_C1/X PosOfCond3_Y=PositionOfConductor3_C1/Y
    PosOfNeutralCond_X=PositionOfConductorN1/X PosOfNeutralCond_Y=PositionOfConductorN1/Y
    PosOfNeutralCond_N2_X=PositionOfConductorN2/X PosOfNeutralCond_N2_Y=PositionOfConductorN2/Y
    BundleDistance NBConductorsPerPhase

    KVA=NominalRatingKVA=RatedKVA=RatedCapacity=GeneratorRatedCapacity_KVA
    KVLLprim=PrimaryVoltage KVLLsec=SecondaryVoltage TertiaryVoltage
    Z1=PositiveSequenceImpedancePercent Z0=ZeroSequenceImpedancePercent XR=XRRatio XR0=XR0Ratio=X0_R0
    NoLoadLosses=NoLoadLossesKW MagnetizingCurrent PhaseShiftType=PhaseShift ODPrimPh=OpenYDConfiguration
    PrimTap=PrimaryTapSettingPercent=PrimaryFixedTapSetting=PrimaryTapSettingA
    SecondaryTap=SecTap=SecondaryTapSettingPercent=SecondaryFixedTapSetting=SecondaryTapSettingA
    RgPrim=PrimaryGroundingResistance=PrimaryGroundingResistanceOhms=PrimaryRg
    XgPrim=PrimaryGroundingReactance=PrimaryGroundingReactanceOhms=PrimaryXg
    RgSec=SecondaryGroundingResistance=SecondaryGroundingResistanceOhms=SecondaryRg
    XgSec=SecondaryGroundingReactance=SecondaryGroundingReactanceOhms=SecondaryXg TertiaryRg TertiaryXg
    Rg=GroundingResistance=GroundingResistanceOhms Xg=GroundingReactance=GroundingReactanceOhms
    PrimaryBaseVoltage=SystemBaseVoltage/Primary SecondaryBaseVoltage=SystemBaseVoltage/Secondary
    PrimaryCornerGroundedPhase SecondaryCornerGroundedPhase GammaPhaseShift
    PhaseTransformerID1 PhaseTransformerID2 PhaseTransformerID3
    PrimaryRatedCapacity PrimaryConnection=PrimarySecondaryConnection SecondaryConnection TertiaryConnection
    PrimaryToSecondaryZ1=PrimarySecondaryZ1 PrimaryToSecondaryXR1=PrimarySecondaryXR1Ratio
    PrimaryToTertiaryZ1=PrimaryTertiaryZ1 PrimaryToTertiaryXR1=PrimaryTertiaryXR1Ratio
    SecondaryToTertiaryZ1=SecondaryTertiaryZ1 SecondaryToTertiaryXR1=SecondaryTertiaryXR1Ratio

    SettingOption SetPoint=LTC1_SetPoint PhaseON=ControlStatus CT=CTPrimaryRating PT=PTRatio
    MaxBuck=BuckPercent=MaximumBuck MaxBoost=BoostPercent=MaximumBoost Taps=NumberOfTaps
    BandWidth=ForwardBandwidth BandWidthA BandWidthB BandWidthC VsetA=SetVoltageA VsetB=SetVoltageB
    VsetC=SetVoltageC RsetA RsetB RsetC XsetA XsetB XsetC TapA=TapPositionA TapB=TapPositionB
    TapC=TapPositionC

    KV=KVLN=RatedVoltageKVLN KVAR=RatedKVAR ThreePhaseKVAR=KVARABC FixedKVARA=KVARA FixedKVARB=KVARB
    FixedKVARC=KVARC SwitchedKVARA SwitchedKVARB SwitchedKVARC CurrentClosedPhase InitiallyClosedPhase
    ActiveGeneration=ActiveGenerationKW PF=PowerFactor=PFPercent ConverterRating FaultContribution
    FaultContributionUnit SubtransientResistance SubtransientReactance TransientResistance TransientReactance

    LoadType CustomerNumber CustomerType LoadModelID LoadModelName ValueType=LoadValueType NumberOfCustomer
    Value1=LoadValue/KW=LoadValue/KVA=LoadValue/AMP Value2=LoadValue/KVAR=LoadValue/PF
    ConstantCurrent ConstantImpedance IsExponentialModel ExponentialModelP ExponentialModelQ
    ConstantImpedanceZP ConstantImpedanceZQ ConstantCurrentIP ConstantCurrentIQ ConstantPowerPP
    ConstantPowerPQ

    ClosedPhase NStatus=NormalStatus Status RemoteControlled SinglePhaseTripping RecloserType ControlType
    TCCRating InterruptingTime PhPickup=PhaseTripRating GrdPickup=GroundTripRating TripRatingPhase
    TripRatingGround Alternate=UseAlternate PhAltPickup=AlternatePhaseTripRating
    GrdAltPickup=AlternateGroundTripRating EnableReclosing EnableFuseSaving SeqOpFirstPhase SeqOpLockoutPhase
    SeqReclosingTime1 SeqReclosingTime2 SeqReclosingTime3
    PhaseFastCurve/UseCurve PhaseFastCurve/CurveName PhaseFastCurve/TimeDial
    PhaseSlowCurve/UseCurve PhaseSlowCurve/CurveName PhaseSlowCurve/TimeDial
    GroundFastCurve/UseCurve GroundFastCurve/CurveName GroundFastCurve/TimeDial
    GroundSlowCurve/UseCurve GroundSlowCurve/CurveName GroundSlowCurve/TimeDial

    FailRate=FailureRate TmpFailRate=TemporaryFailureRate=TempFailRate MajorRepairTime MinorRepairTime
    MajorFailureProportion StuckProbability SwitchTime=SwitchingTime ItemType CatPhase
"""


def _spellings(text: str, suffix: str = "") -> dict[str, str]:
    names = [entry.split("=") for entry in text.split()]
    return {squeezed(spelling): each[0] + suffix for each in names for spelling in each}


COLUMNS = _spellings(_COLUMNS)
COLUMN_NAMES = frozenset(COLUMNS.values())
DEVICE_KINDS = _spellings(f"{' '.join(DEVICES)} {_OTHER_DEVICE_NAMES}")
# An equipment record's kind is its catalogue's name and DB.
CATALOGUE_KINDS = _spellings(f"{' '.join((*IN_SERIES, *SWITCHES, *SHUNTS[1:]))} {_CATALOGUES}", "DB")
BLOCK_KINDS = {
    **CATALOGUE_KINDS,
    **{f"{name}{ending}": kind for name, kind in DEVICE_KINDS.items() for ending in ("setting", "settings")},
    **_spellings(_OTHER_BLOCKS),
}

# Blocks and devices that have no part in a fault: drawings, labels, and data for other analyses.
NO_MATTER = (
    *("tag", "connector", "intermediatenode", "devicestage", "diversityfactor", "extension", "meter"),
    *("zone", "structure", "subnetwork", "harmonic", "longtermdynamics", "miscellaneous", "symbol", "udd"),
)

# A device's place in its section.
FROM, MIDDLE, TO = "from", "middle", "to"
LOCATIONS = {"s": FROM, "1": FROM, FROM: FROM, "m": MIDDLE, "0": MIDDLE, MIDDLE: MIDDLE}
LOCATIONS |= {"l": TO, "2": TO, TO: TO}
CONNECTED, DISCONNECTED, BYPASSED = "connected", "disconnected", "bypassed"
STATUSES = {"0": CONNECTED, "1": DISCONNECTED, "2": BYPASSED}
STATUSES |= {each: each for each in STATUSES.values()}
FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
PHASE_NUMBERS = dict(zip("01234567", ("", "A", "B", "C", "AB", "AC", "BC", "ABC"), strict=True))
IN_PER_UNIT = {"0": False, "ohm": False, "ohms": False, "1": True, "pu": True}
# How a load, a source, a regulator or one winding is connected. In the ASCII export's words, Y is earthed
# and YNG is not. In a study's, Yg is earthed and Y is not.
CONNECTIONS = {"0": "YN", "1": "Y", "2": "D", "3": "DO", "4": "D", "5": "ZN", "6": "CT", "7": "D"}
CONNECTIONS |= {"yg": "YN", "y": "Y", "yng": "Y", "d": "D", "delta": "D", "closeddelta": "D", "dg": "D"}
CONNECTIONS |= {"opendelta": "DO", "do": "DO", "yo": "YO", "zg": "ZN", "ct": "CT", "dn": "D"}
CONNECTIONS |= {"dct": "DCT", "doct": "DOCT"}
